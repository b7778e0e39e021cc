//! The least that a program can do and still be seen to answer.

fn main() {
    println!();
}
