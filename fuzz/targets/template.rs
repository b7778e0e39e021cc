#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    sentinel_build::fuzz::template(input);
});
