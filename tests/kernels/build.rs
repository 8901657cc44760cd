//! Adds one problem for each expression in `expressions.rs` to those of `problems/`.

mod expressions;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use discotex_codegen::internal::Project;
use expressions::{Case, SIGMA};

fn problem(
    Case {
        field, potential, ..
    }: &Case,
) -> String {
    let (low, high) = (SIGMA - 0.01, SIGMA + 0.01);
    format!(
        "[parameters]\na = 1.25\nb = -0.75\nc = 2.5\nd = 0.5\nr = 3\n\
         [equation]\npotential = '{potential}'\n[worldline]\nx = 'sinh({SIGMA})'\n\
         [chart]\ncoordinates = ['tau', 'sigma']\nt = 'tau + sigma/4'\nx = 'sinh(sigma)'\n\
         [domain]\nspace = [{low}, {high}]\ntime = [0, 1]\nboundary = 'radiation'\n\
         [exact]\nleft = '0'\nright = '{field}'\n"
    )
}

/// Leaves an unchanged file alone, as Cargo watches it.
fn write(path: &Path, text: &str) -> std::io::Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        Ok(())
    } else {
        fs::write(path, text)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::var("OUT_DIR")?).join("expressions");
    fs::create_dir_all(&folder)?;
    let mut table = String::new();
    for (index, case) in expressions::cases().iter().enumerate() {
        write(
            &folder.join(format!("expression-{index}.toml")),
            &problem(case),
        )?;
        let Case {
            field,
            potential,
            values,
            tolerance,
        } = case;
        table += &format!("({field:?}, {potential:?}, {values:?}, {tolerance:?}),\n");
    }
    write(&folder.with_extension("rs"), &format!("&[{table}]"))?;
    Ok(Project {
        problems: "problems".into(),
        extra: Some(folder),
        generated: None,
    }
    .build()?)
}
