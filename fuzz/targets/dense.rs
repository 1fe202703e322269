#![no_main]

extern crate trs;

unsafe extern "C" {
    fn fuzz_dense(data: *const u8, size: usize);
}

// SAFETY: the C function only reads the slice.
libfuzzer_sys::fuzz_target!(|data: &[u8]| unsafe { fuzz_dense(data.as_ptr(), data.len()) });
