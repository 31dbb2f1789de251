//! The entry for libFuzzer, which owns the command line. `XPILE_READER` names the reader.

#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|input: &[u8]| xpile_fuzz::check(&std::env::var("XPILE_READER").unwrap_or_default(), input));

fuzz_mutator!(|buffer: &mut [u8], size: usize, most: usize, seed: u32| {
    match xpile_fuzz::mutate(&buffer[..size], seed).filter(|mutant| mutant.len() <= most.min(buffer.len())) {
        Some(mutant) => {
            buffer[..mutant.len()].copy_from_slice(&mutant);
            mutant.len()
        }
        None => fuzzer_mutate(buffer, size, most),
    }
});
