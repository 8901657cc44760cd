//! What a solved mode sends to infinity and into the horizon.

pub mod emitter;
pub mod flux;
pub mod magnitudes;
pub mod rotation;
pub mod spectrum;
pub mod strain;
pub mod waveform;
