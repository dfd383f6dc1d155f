//! Tests whose names start with `paper_` print tables, which `cargo xtask papers` gathers.

/// Whether to run every case, and not the quick ones alone.
pub fn are_wanted() -> bool {
    std::env::var_os("SOUNDWAKE_PAPERS").is_some()
}

/// Starts a table in Markdown. `columns` are parted by bars.
pub fn table(title: &str, columns: &str) {
    println!("\n### {title}\n\n| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}

macro_rules! row {
    ($($cells:tt)*) => {
        println!("| {} |", format!($($cells)*))
    };
}
pub(crate) use row;
