//! One package of the workspace.

use std::path::{Path, PathBuf};

use cargo_metadata::{Metadata, Package, PackageId};
use globset::Glob;
use serde::{Deserialize, Serialize};

use super::target_label::TargetLabel;
use crate::harness::files::FileIdentity;
use crate::harness::options::BuildSelection;

/// A package of the workspace. The shims read it from their settings file, without the fields that they do not need.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WorkspaceMember {
    pub name: String,
    /// The folder that contains the package's manifest.
    pub folder: PathBuf,
    pub id: PackageId,
    /// Cargo picks this package when the user names none.
    is_default: bool,
    products: Vec<ProductCrate>,
    /// Every target of the package, with the path of its root source file.
    #[serde(skip)]
    pub targets: Vec<(TargetLabel, PathBuf)>,
    #[serde(skip)]
    pub binary_names: Vec<String>,
}

/// A package's library or one of its binaries. Only the functions of these crates are measured.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct ProductCrate {
    crate_name: String,
    root_source: PathBuf,
}

impl WorkspaceMember {
    pub fn new(package: &Package, metadata: &Metadata) -> Self {
        let mut member = WorkspaceMember {
            name: package.name.to_string(),
            folder: package.manifest_path.parent().unwrap_or(&metadata.workspace_root).into(),
            id: package.id.clone(),
            is_default: metadata.workspace_default_members.contains(&package.id),
            products: Vec::new(),
            targets: Vec::new(),
            binary_names: Vec::new(),
        };
        for target in &package.targets {
            let root_source = PathBuf::from(&target.src_path);
            member.targets.push((TargetLabel::new(target), root_source.clone()));
            if !(target.is_test() || target.is_example() || target.is_bench() || target.is_custom_build()) {
                member.products.push(ProductCrate { crate_name: target.name.replace('-', "_"), root_source });
            }
            if target.is_bin() {
                member.binary_names.push(target.name.clone());
            }
        }
        member
    }

    /// Returns whether a crate is this package's library or one of its binaries.
    pub fn has_product(&self, crate_name: &str, root_source: &Path) -> bool {
        let root = FileIdentity::from_path(root_source);
        self.products.iter().any(|product| {
            product.crate_name == crate_name && FileIdentity::from_path(&product.root_source) == root
        })
    }

    /// Returns the crate names of the package's library and binaries.
    pub fn product_crate_names(&self) -> impl Iterator<Item = &str> {
        self.products.iter().map(|product| product.crate_name.as_str())
    }

    /// Returns whether cargo builds this package for `selection`.
    pub fn is_selected_by(&self, selection: &BuildSelection) -> bool {
        if selection.workspace {
            !self.matches_any(&selection.exclude)
        } else if selection.package.is_empty() {
            self.is_default
        } else {
            self.matches_any(&selection.package)
        }
    }

    fn matches_any(&self, specs: &[String]) -> bool {
        specs.iter().any(|spec| spec_matches_package(spec, &self.name, &self.id.repr))
    }
}

/// Returns whether a package specification (a name, a glob, `name@version` or a URL) means the package with this name
/// and id.
fn spec_matches_package(spec: &str, name: &str, id: &str) -> bool {
    if let Some(wanted) = location_in_url(spec) {
        return location_in_url(id) == Some(wanted);
    }
    let pattern = spec.split(['@', ':']).next().unwrap_or(spec);
    Glob::new(pattern).is_ok_and(|glob| glob.compile_matcher().is_match(name))
}

/// Returns the part of a URL between the scheme and the fragment.
fn location_in_url(url: &str) -> Option<&str> {
    let (_scheme, rest) = url.split_once("://")?;
    rest.split('#').next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_package_is_named_in_any_of_cargos_ways() {
        let matches = |spec| spec_matches_package(spec, "app-core", "path+file:///w/core#app-core@1.0.0");
        for spec in ["app-core", "app-*", "app-core@1.0.0", "file:///w/core", "path+file:///w/core#1.0.0"] {
            assert!(matches(spec), "{spec}");
        }
        for spec in ["app", "core", "file:///w/cor", "[", ""] {
            assert!(!matches(spec), "{spec}");
        }
    }
}
