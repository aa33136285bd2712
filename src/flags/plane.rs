//! The flags that say where a recording keeps the cursor and the trials' targets.

#[derive(clap::Args)]
pub struct PlaneFlags {
    /// The two columns of the behavior that hold the hand's or cursor's position [default: x,y,
    /// else the first two]
    #[arg(long, value_name = "X,Y", value_delimiter = ',')]
    position: Vec<String>,
    /// The column of the trials that holds the target's position, or two columns with a coordinate
    /// each
    #[arg(long, value_name = "NAME[,NAME]", value_delimiter = ',', default_value = "target")]
    goal: Vec<String>,
}
