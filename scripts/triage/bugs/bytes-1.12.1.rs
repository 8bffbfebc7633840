use bytes::Buf;

struct ByteByByte(&'static [u8]);

impl Buf for ByteByByte {
    fn remaining(&self) -> usize {
        self.0.len()
    }

    fn chunk(&self) -> &[u8] {
        &self.0[..self.0.len().min(1)]
    }

    fn advance(&mut self, count: usize) {
        self.0 = &self.0[count..];
    }
}

#[test]
fn a_chain_lists_its_chunks_in_order() {
    let chain = ByteByByte(b"ab").chain(&b"cd"[..]);
    let mut chunks = [std::io::IoSlice::new(&[]); 4];
    let count = chain.chunks_vectored(&mut chunks);
    let listed: Vec<u8> = chunks[..count].iter().flat_map(|chunk| chunk.to_vec()).collect();
    assert!(b"abcd".starts_with(&listed), "{listed:?}");
}
