//! Takes memory from Windows, which charges for all that is committed, whether or not it is touched.

const MEM_COMMIT: u32 = 0x1000;
const MEM_RESERVE: u32 = 0x2000;
pub const PAGE_READWRITE: u32 = 4;

unsafe extern "system" {
    /// Neither reserving nor committing changes memory that is in use.
    safe fn VirtualAlloc(at: u64, bytes: usize, kind: u32, protection: u32) -> *mut u8;
    safe fn GetProcessHeap() -> isize;
    fn HeapAlloc(heap: isize, flags: u32, bytes: usize) -> *mut u8;
    fn HeapFree(heap: isize, flags: u32, memory: *mut u8) -> i32;
}

/// Returns addresses that cost no memory yet. A part of them is zeroed memory after [`commit_memory`].
pub fn reserve_memory(bytes: usize) -> Option<*mut u8> {
    let address = VirtualAlloc(0, bytes, MEM_RESERVE, PAGE_READWRITE);
    if address.is_null() { None } else { Some(address) }
}

/// Makes reserved memory usable, and keeps what it contains. Returns whether that worked.
pub fn commit_memory(address: u64, bytes: usize) -> bool {
    !VirtualAlloc(address, bytes, MEM_COMMIT, PAGE_READWRITE).is_null()
}

/// Returns room for `count` values, which is filled with zeros.
pub fn allocate<T>(count: usize) -> Option<*mut T> {
    const HEAP_ZERO_MEMORY: u32 = 8;
    // SAFETY: the process's heap lasts as long as the process.
    let memory = unsafe { HeapAlloc(GetProcessHeap(), HEAP_ZERO_MEMORY, count * size_of::<T>()) };
    if memory.is_null() { None } else { Some(memory.cast()) }
}

/// # Safety
/// The memory must come from [`allocate`], and nothing may use it any more.
pub unsafe fn free<T>(memory: *mut T) {
    // SAFETY: the caller guarantees that the memory is from this heap.
    unsafe { HeapFree(GetProcessHeap(), 0, memory.cast()) };
}
