//! Unicode characters, as pasted from papers, and their ASCII spellings.

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// The name with its Greek letters written out: `σ` and `sigma` are the same name.
pub fn spelled(name: &str) -> String {
    let letter = |c: char| match c {
        'α'..='ω' => GREEK[c as usize - 'α' as usize].to_owned(),
        'Α'..='Ω' => {
            let small = GREEK[c as usize - 'Α' as usize];
            small[..1].to_uppercase() + &small[1..]
        }
        'ϕ' => "phi".into(),
        'µ' => "mu".into(),
        'ℓ' => "l".into(),
        _ => c.into(),
    };
    name.chars().map(letter).collect()
}

/// Whether this is the name of a Greek letter, in either case.
pub fn is_greek(name: &str) -> bool {
    GREEK.contains(&name.to_lowercase().as_str())
}

/// The ASCII form of an operator. Any other character is unchanged.
pub fn plain(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' => '-',
        '×' | '·' | '⋅' | '∗' => '*',
        '÷' | '∕' | '⁄' => '/',
        _ => c,
    }
}

/// The digit or minus sign that a superscript character stands for.
pub fn lowered(c: char) -> Option<char> {
    let index = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().position(|raised| raised == c)?;
    "0123456789-".chars().nth(index)
}

pub fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() || c == '_') && lowered(c).is_none()
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(continues_name)
}
