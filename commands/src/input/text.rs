//! From a file's bytes to text whose lines end in `\n`.

use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

const LARGEST_FILE: u64 = 64 << 20;

pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(format!(
            "the file is larger than the limit of {LARGEST_FILE} bytes"
        ));
    }
    Ok(bytes)
}

pub fn decode(bytes: &[u8], warnings: &mut Vec<String>) -> Result<String, String> {
    let text = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] | [0x1f, 0x8b, ..] => {
            return Err("this is a workbook or an archive; save it as CSV".into());
        }
        [0, 0, ..] | [_, _, 0, 0, ..] => {
            return Err("this is UTF-32, or not text; save it as UTF-8".into());
        }
        [0xfe, 0xff, ..] | [0, ..] => UTF_16BE.decode(bytes).0.into_owned(),
        [0xff, 0xfe, ..] | [_, 0, ..] => UTF_16LE.decode(bytes).0.into_owned(),
        _ => narrow(bytes, warnings),
    };
    // DOS programs end a file with Ctrl-Z, and files that were joined keep their byte-order marks.
    let text = text
        .trim_end_matches(['\u{1a}', '\0'])
        .replace('\u{feff}', "");
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// UTF-8, UTF-8 with stray bytes, or Windows-1252, by which of them most of the accents are in.
fn narrow(bytes: &[u8], warnings: &mut Vec<String>) -> String {
    let first = match std::str::from_utf8(bytes) {
        Ok(text) => return text.into(),
        Err(error) => error.valid_up_to(),
    };
    let line = 1 + bytes[..first].iter().filter(|&&byte| byte == b'\n').count();
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let strays = bytes
        .utf8_chunks()
        .filter(|chunk| !chunk.invalid().is_empty());
    let accents = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let accents = accents.filter(|c| !c.is_ascii());
    if strays.count() > accents.count() && !bytes.starts_with("\u{feff}".as_bytes()) {
        warnings.push(format!(
            "line {line} is not UTF-8, so the file is read as Windows-1252"
        ));
        return legacy(bytes).into_owned();
    }
    warnings.push(format!(
        "stray bytes, the first on line {line}, are not UTF-8; they alone are read as Windows-1252"
    ));
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
        .collect()
}
