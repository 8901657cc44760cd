//! Any bytes are either a problem, or an error that names the file. `problem_file.dict` has the words
//! of the syntax.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = discotex_codegen::internal::read("fuzz.toml".as_ref(), bytes) {
        assert!(error.to_string().contains(".toml"), "{error}");
    }
});
