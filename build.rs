fn main() -> Result<(), discotex_codegen::Error> {
    discotex_codegen::internal::Project::discotex().build()
}
