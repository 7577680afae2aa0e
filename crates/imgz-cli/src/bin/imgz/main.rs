//! The `imgz` command.

fn main() {
    println!("imgz {}", env!("CARGO_PKG_VERSION"));
}
