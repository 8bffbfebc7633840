//! The implementation for Windows.

use crate::runtime::file::TraceFile;
use crate::runtime::format::STOP_EVENT_PREFIX;
use itertools::Itertools;
use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};
use std::path::Path;
use windows_sys::Win32::System::Threading::{EVENT_MODIFY_STATE, OpenEventW, SetEvent};

/// Asks the processes that trace into `folder` to record where their threads are. Call this just before ending them, as
/// their threads do not run again.
#[expect(unsafe_code, reason = "`std` has no named events")]
pub fn request_stop_records(folder: &Path) {
    const TIME_TO_RECORD: std::time::Duration = std::time::Duration::from_millis(300);

    let mut has_asked = false;
    for process in TraceFile::all_in(folder).iter().map(|file| file.process).dedup() {
        let name = format!("{STOP_EVENT_PREFIX}{process}\0").encode_utf16().collect_vec();
        // SAFETY: the name ends in a zero, and the handle is null or ours.
        let event =
            unsafe { HandleOrNull::from_raw_handle(OpenEventW(EVENT_MODIFY_STATE, 0, name.as_ptr())) };
        if let Ok(event) = OwnedHandle::try_from(event) {
            // SAFETY: the handle is that of an event.
            has_asked |= unsafe { SetEvent(event.as_raw_handle()) } != 0;
        }
    }
    if has_asked {
        std::thread::sleep(TIME_TO_RECORD);
    }
}
