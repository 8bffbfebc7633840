//! The types that define the JSON of a saved run, and their conversions to and from the model.
//!
//! Every later release must be able to read what these types write. So never rename a field or a variant here, and
//! give each new field a default. The model may change freely, because only this folder knows both sets of types.
//! Most types here have the same name as their counterpart, which is always written as `model::Name`.

/// Defines an enum without fields, with conversions to and from the model's enum. In each `Saved = Model` pair, the
/// left name is written to the file and the right name is the model's.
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

mod experiment;
mod filtered;
mod flow;
mod function;
mod inputs;
mod mutants;
mod run;
mod test;

pub use run::Run;

/// The line and column of the start, then the line and column of the end.
type Extent = [u32; 4];

fn convert_all<A, B: From<A>>(items: impl IntoIterator<Item = A>) -> Vec<B> {
    let mut converted: Vec<_> = items.into_iter().map(B::from).collect();
    // `collect` may reuse the source's allocation, which can be much larger than the converted items need.
    converted.shrink_to_fit();
    converted
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
