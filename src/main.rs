fn main() -> std::process::ExitCode {
    v5gw::cli::main()
}
