#![no_main]

unsafe extern "C" {
    fn fuzz_specification(data: *const u8, size: usize);
}

// SAFETY: the C function only reads the slice.
libfuzzer_sys::fuzz_target!(|data: &[u8]| unsafe { fuzz_specification(data.as_ptr(), data.len()) });
