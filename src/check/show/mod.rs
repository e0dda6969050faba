//! Text, diagrams and the explorer. It knows no search's insides.

mod diagram;
mod explorer;
mod fold;
mod page;
mod progress;
mod relay;
mod report;
mod text;

pub use explorer::{ExploreError, Explorer};
pub(crate) use page::{Content, Link, Page};
pub use progress::Progress;
pub(crate) use progress::ProgressLine;
