//! The scores of single folds on their way from journals and shards to a table's record.

use experiments::FoldSums;
use recording::Feedback;
use serde_json::Value;

/// The total of some stored sums; `None` if any is absent or damaged.
pub(crate) fn total<'a>(stored: impl IntoIterator<Item = Option<&'a str>>) -> Option<FoldSums> {
    let mut total = FoldSums::default();
    for text in stored {
        total.join(FoldSums::from_text(text?)?);
    }
    Some(total)
}

/// The record's key `folds`, from the sums of each named recording, where they are whole.
pub(crate) fn for_record(
    columns: &[String],
    recordings: Vec<(String, Option<FoldSums>)>,
    feedback: &Feedback,
) -> Option<Value> {
    let has = |name: &str| columns.iter().any(|column| column == name);
    let mut whole = Vec::new();
    for (name, sums) in recordings {
        match sums {
            Some(sums) => whole.push((name, sums)),
            None if has("r2") && !has("fold") => feedback.note_names(
                "an earlier release kept no scores of single folds, so these recordings cannot be \
                 tested by themselves unless they are run afresh",
                [name],
            ),
            None => {}
        }
    }
    FoldSums::record(columns, &whole)
}
