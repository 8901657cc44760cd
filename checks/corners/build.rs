fn main() -> Result<(), discotex_codegen::Error> {
    discotex_codegen::build("problems")
}
