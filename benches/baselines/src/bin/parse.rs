//! Parses each line of standard input, decides nothing, and says how many there were.

use std::hint::black_box;
use std::io::{self, BufRead, BufReader};

fn main() -> io::Result<()> {
    let mut input = BufReader::with_capacity(64 << 10, io::stdin().lock());
    let (mut line, mut count) = (String::new(), 0_u64);
    while input.read_line(&mut line)? > 0 {
        black_box(serde_json::from_str::<serde_json::Value>(&line)?);
        line.clear();
        count += 1;
    }
    println!("{count}");
    Ok(())
}
