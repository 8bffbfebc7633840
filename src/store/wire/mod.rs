//! A saved run as it is written. These types are a promise: a name here never changes, and a new field has a
//! default. The model may change freely, as only the conversions in this folder know both.

/// An enum without fields, converted to and from the model's variant on the right.
macro_rules! wire_enum {
    ($name:ident = $model:ident { $($variant:ident = $own:ident),* $(,)? }) => {
        #[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        enum $name { $($variant),* }

        impl From<model::$model> for $name {
            fn from(own: model::$model) -> Self {
                match own { $(model::$model::$own => Self::$variant),* }
            }
        }

        impl From<$name> for model::$model {
            fn from(saved: $name) -> Self {
                match saved { $($name::$variant => Self::$own),* }
            }
        }
    };
}

mod filtered;
mod flow;
mod function;
mod inputs;
mod run;
mod test;

pub use run::Run;

/// The start's line and column, then the end's.
type Extent = [u32; 4];

fn all<A, B: From<A>>(items: impl IntoIterator<Item = A>) -> Vec<B> {
    let mut converted: Vec<_> = items.into_iter().map(B::from).collect();
    // It may have taken over the room that the parser grew for larger items.
    converted.shrink_to_fit();
    converted
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
