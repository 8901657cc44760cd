//! Cases of `discotex self-force`.

use crate::case::{Case, Result};
use crate::draw::Draw;

pub fn case(_: &mut Draw, _: &mut Case) -> Result {
    Err("this family has no cases yet".into())
}
