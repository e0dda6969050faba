//! Values that users choose by name.

/// Declares an enum whose values have a name on the command line and a summary.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident, $kind:literal { $($value:ident, $name:literal, $summary:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $type { $(#[doc = $summary] #[serde(rename = $name)] $value),* }

        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$value),*];

            /// Its name on the command line and in files.
            pub fn name(self) -> &'static str {
                match self { $(Self::$value => $name),* }
            }

            /// What it means, in a line.
            pub fn summary(self) -> &'static str {
                match self { $(Self::$value => $summary),* }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::protocol::UnknownName;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                crate::protocol::UnknownName::find($kind, name, Self::ALL)
            }
        }
    };
}
pub(crate) use named;
