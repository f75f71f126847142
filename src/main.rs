fn main() {
    pleach::run_command_line()
}
