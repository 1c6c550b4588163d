#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| slotlab_fuzz::trace(bytes));
