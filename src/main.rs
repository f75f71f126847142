#[global_allocator]
static ALLOCATOR: pleach_worker::memory::Allocator = pleach_worker::memory::Allocator;

fn main() {
    pleach::run_command_line()
}
