// The system allocator hands large blocks back at once, so wide models would fault in every page anew.
// With the feature `python`, the library sets the same one.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    slotlab::main()
}
