#![no_main]

extern crate trs;

unsafe extern "C" {
    fn fuzz_sparse(data: *const u8, size: usize);
}

// SAFETY: the C function only reads the slice.
libfuzzer_sys::fuzz_target!(|data: &[u8]| unsafe { fuzz_sparse(data.as_ptr(), data.len()) });
