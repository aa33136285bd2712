//! The report: summaries and figures in one HTML file that needs no other file, no network and no
//! script.

use recording::Result;

use crate::figure::{Figure, escape};
use crate::summary::Summary;

const STYLE: &str = "\
    body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#282828;background:#fff;\
    max-width:1100px;margin:2em auto;padding:0 1em}\
    h2{margin-top:2em;border-bottom:1px solid #ccc;overflow-wrap:anywhere}\
    a{color:#0072b2}\
    figure{margin:1.5em 0;break-inside:avoid}\
    svg{max-width:100%;height:auto}\
    .note{border-left:3px solid #e69f00;padding-left:.7em;overflow-wrap:anywhere}\
    details{overflow-x:auto}\
    summary{cursor:pointer}\
    table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}\
    th,td{padding:.2em .6em;text-align:left;white-space:nowrap}\
    th{border-bottom:1px solid}\
    tbody tr:nth-child(even){background:#f4f4f4}\
    footer{margin-top:3em;color:#666}";
/// A longer summary starts folded.
const OPEN_ROWS: usize = 30;

/// A report in the making, with one section per table.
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
        for note in summary.notes() {
            self.body += &format!("<p class=\"note\">Note: {}</p>\n", escape(note));
        }
        self.body
            .extend(drawn.iter().map(|svg| format!("<figure>{svg}</figure>\n")));
        self.body += &format!("{}</section>\n", table(summary));
        Ok(())
    }

    /// Whether no section has been added.
    pub fn is_empty(&self) -> bool {
        self.sections == 0
    }

    /// The whole file, with a list of its sections under the title.
    pub fn html(&self, title: &str) -> String {
        let Self { contents, body, .. } = self;
        let title = escape(title);
        let version = env!("CARGO_PKG_VERSION");
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n\
             <meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n\
             <style>{STYLE}</style>\n\
             </head>\n<body>\n\
             <h1>{title}</h1>\n\
             <nav><ol>\n{contents}</ol></nav>\n\
             {body}\
             <footer>Made by msdecode {version}</footer>\n\
             </body>\n</html>\n"
        )
    }
}

fn table(summary: &Summary) -> String {
    let rows = summary.readable();
    let Some((header, rows)) = rows.split_first() else {
        return String::new();
    };
    let open = if rows.len() <= OPEN_ROWS { " open" } else { "" };
    let caption = escape(&summary.caption());
    let head = row("th", header);
    let body: String = rows.iter().map(|cells| row("td", cells)).collect();
    format!(
        "<details{open}>\n<summary>Summary</summary>\n<p>{caption}</p>\n\
         <table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table>\n\
         </details>\n"
    )
}

fn row(tag: &str, cells: &[String]) -> String {
    let mut row = "<tr>".to_owned();
    for cell in cells {
        row += &format!("<{tag}>{}</{tag}>", escape(cell));
    }
    row + "</tr>\n"
}
