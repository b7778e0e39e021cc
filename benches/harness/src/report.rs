//! Figures, and their Markdown.

use std::fmt;

use crate::float;

/// How a time is shown.
#[derive(Clone, Copy)]
pub enum Unit {
    /// As it is.
    Time,
    /// As the speed at which this many bytes went by.
    Speed(usize),
}

impl Unit {
    /// The figure with its unit.
    pub fn show(self, seconds: f64) -> String {
        match self {
            Self::Speed(bytes) => format!("{} GB/s", digits(float(bytes) / seconds / 1e9)),
            Self::Time if seconds < 1e-6 => format!("{} ns", digits(seconds * 1e9)),
            Self::Time if seconds < 1e-3 => format!("{} µs", digits(seconds * 1e6)),
            Self::Time if seconds < 1.0 => format!("{} ms", digits(seconds * 1e3)),
            Self::Time => format!("{} s", digits(seconds)),
        }
    }
}

/// Three significant digits, or all those before the point.
fn digits(number: f64) -> String {
    let decimals = [100.0, 10.0, 1.0, 0.1, 0.01].iter().take_while(|&&bound| number < bound).count();
    format!("{number:.decimals$}")
}

/// How many times `base` goes into `figure`.
pub fn ratio(figure: f64, base: f64) -> String {
    format!("{}x", digits(figure / base))
}

/// Seconds by row and column, each in the order first seen.
#[derive(Default)]
pub struct Figures {
    cells: Vec<(String, String, f64)>,
}

impl Figures {
    /// Notes a figure, unless its cell has a lower one.
    pub fn keep_least(&mut self, row: &str, column: &str, seconds: f64) {
        match self.cells.iter_mut().find(|cell| cell.0 == row && cell.1 == column) {
            Some((.., least)) => *least = least.min(seconds),
            None => self.cells.push((row.into(), column.into(), seconds)),
        }
    }

    /// The figure of a cell, if it was measured.
    pub fn get(&self, row: &str, column: &str) -> Option<f64> {
        self.cells.iter().find(|cell| cell.0 == row && cell.1 == column).map(|cell| cell.2)
    }

    /// The names of the rows.
    pub fn rows(&self) -> Vec<&str> {
        distinct(self.cells.iter().map(|cell| &*cell.0))
    }

    /// The names of the columns.
    pub fn columns(&self) -> Vec<&str> {
        distinct(self.cells.iter().map(|cell| &*cell.1))
    }

    /// A table of `rows`, each time as a multiple of the first row's, in the unit of its column.
    pub fn compare(&self, title: &str, rows: &[&str], unit: impl Fn(&str) -> Unit) -> Table {
        let base = rows.first().copied().unwrap_or_default();
        let columns = self.columns();
        let mut table =
            Table::new(title, &format!("Time as a multiple of the first row's ({base})."), &columns);
        for row in rows {
            let cell = |column: &&str| {
                let (seconds, base) = (self.get(row, column)?, self.get(base, column)?);
                Some(format!("{} ({})", ratio(seconds, base), unit(column).show(seconds)))
            };
            table.row(row, columns.iter().map(|column| cell(column).unwrap_or_default()));
        }
        table
    }
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = Vec::new();
    for name in names {
        if !seen.contains(&name) {
            seen.push(name);
        }
    }
    seen
}

/// A Markdown table under a heading, aligned so that it also reads well in a terminal.
pub struct Table {
    heading: String,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with no rows yet. `legend` says how to read it.
    pub fn new(title: &str, legend: &str, columns: &[&str]) -> Self {
        let mut table = Self { heading: format!("### {title}\n\n{legend}\n"), rows: Vec::new() };
        table.row("", columns.iter().map(|&column| column.to_owned()));
        table
    }

    /// Adds a row.
    pub fn row(&mut self, name: &str, cells: impl IntoIterator<Item = String>) {
        self.rows.push([name.to_owned()].into_iter().chain(cells).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.chars().count())
                .fold(1, usize::max)
        };
        let widths: Vec<_> = (0..self.rows[0].len()).map(width).collect();
        writeln!(out, "{}", self.heading)?;
        for (number, row) in self.rows.iter().enumerate() {
            write!(out, "| {:<1$} |", row[0], widths[0])?;
            row.iter().zip(&widths).skip(1).try_for_each(|(cell, width)| write!(out, " {cell:>width$} |"))?;
            writeln!(out)?;
            if number == 0 {
                write!(out, "| {} |", "-".repeat(widths[0]))?;
                widths[1..].iter().try_for_each(|&width| write!(out, " {}:|", "-".repeat(width)))?;
                writeln!(out)?;
            }
        }
        Ok(())
    }
}
