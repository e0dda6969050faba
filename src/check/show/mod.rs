//! Text, diagrams and the explorer. It knows no search's insides.

mod diagram;
mod explorer;
mod page;
mod relay;
mod text;

pub use explorer::{ExploreError, Explorer};
pub(crate) use page::{Content, Link, Page};
