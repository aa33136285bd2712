//! The report: summaries and figures in one HTML file that needs no other file, no network and no
//! script.

use recording::Result;

use crate::figure::{Figure, escape};
use crate::summary::Summary;

const STYLE: &str = "body{font:15px/1.45 \
         Helvetica,Arial,sans-serif;color:#282828;background:#fff;max-width:1100px;margin:2em \
         auto;padding:0 1em}h2{margin-top:2em;border-bottom:1px solid \
         #ccc;overflow-wrap:anywhere}a{color:#0072b2}figure{margin:1.5em \
         0;break-inside:avoid}svg{max-width:100%;height:auto}details{overflow-x:auto}summary{cursor:pointer}table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}th,td{padding:.2em \
         .6em;text-align:left;white-space:nowrap}th{border-bottom:1px solid}tbody \
         tr:nth-child(even){background:#f4f4f4}footer{margin-top:3em;color:#666}";
/// A longer summary starts folded.
const OPEN_ROWS: usize = 30;

#[derive(Default)]
pub struct Page {
    contents: String,
    body: String,
    sections: usize,
}

impl Page {
    /// Adds the section of one table.
    pub fn add(&mut self, name: &str, summary: &Summary, figures: &[Figure]) -> Result<()> {
        let drawn: Vec<String> = figures.iter().map(Figure::svg).collect::<Result<_>>()?;
        self.sections += 1;
        let name = escape(name);
        let id = self.sections;
        self.contents += &format!("<li><a href=\"#table-{id}\">{name}</a></li>\n");
        self.body += &format!("<section>\n<h2 id=\"table-{id}\">{name}</h2>\n");
        self.body
            .extend(drawn.iter().map(|svg| format!("<figure>{svg}</figure>\n")));
        self.body += &format!("{}</section>\n", table(summary));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.sections == 0
    }

    pub fn html(&self, title: &str) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta \
             name=\"viewport\" content=\"width=device-width, \
             initial-scale=1\">\n<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<nav><ol>\n{}</ol></nav>\n{}<footer>Made \
             by msdecode {}</footer>\n</body>\n</html>\n",
            self.contents,
            self.body,
            env!("CARGO_PKG_VERSION"),
            title = escape(title),
        )
    }
}

fn table(summary: &Summary) -> String {
    let rows = summary.readable();
    let Some((header, rows)) = rows.split_first() else {
        return String::new();
    };
    let row = |tag: &str, cells: &[String]| {
        let cells: Vec<String> = cells
            .iter()
            .map(|cell| format!("<{tag}>{}</{tag}>", escape(cell)))
            .collect();
        format!("<tr>{}</tr>\n", cells.concat())
    };
    format!(
        "<details{}>\n<summary>Summary</summary>\n<p>{}</p>\n<table>\n<thead>{}</thead>\n<tbody>\n{}</tbody>\n</table>\n</details>\n",
        if rows.len() <= OPEN_ROWS { " open" } else { "" },
        escape(&summary.caption()),
        row("th", header),
        rows.iter()
            .map(|cells| row("td", cells))
            .collect::<String>(),
    )
}
