//! Writes Cobertura's XML, as `coverage-04.dtd` defines it.
//!
//! Each cargo package becomes a package, and each file a class.

use super::Checkout;
use super::counts::{self, BranchCount, FileCounts, FunctionCounts, HitRatio, LineCounts};
use super::escape::printable;
use crate::report::Report;
use itertools::Itertools;
use quick_xml::events::{BytesDecl, BytesText, Event};
use std::io::{self, Write};

type XmlWriter<'a> = quick_xml::Writer<&'a mut dyn Write>;
type XmlAttributes = Vec<(&'static str, String)>;

/// The numbers that the report, each package, each class and each method give for the code that they contain.
struct CoberturaSummary {
    lines: HitRatio,
    branches: HitRatio,
    complexity: usize,
}

pub fn write(report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
    let files = counts::count_files(report);
    let summary = CoberturaSummary::from_files(&files.iter().collect_vec());
    let attributes = summary.append_to(vec![
        ("lines-covered", summary.lines.hit.to_string()),
        ("lines-valid", summary.lines.found.to_string()),
        ("branches-covered", summary.branches.hit.to_string()),
        ("branches-valid", summary.branches.found.to_string()),
        ("version", env!("CARGO_PKG_VERSION").to_owned()),
        // The format requires a timestamp, but one run must always give the same bytes.
        ("timestamp", "0".to_owned()),
    ]);
    // GitLab joins the source folder and a file's name as text, so it cannot find a file whose name contains `..`.
    let (source_folder, checkout) = checkout.common_root(files.iter().map(|file| file.name));
    let files_by_package = files.iter().into_group_map_by(|file| &file.functions[0].function.package);

    let mut xml = XmlWriter::new_with_indent(out, b' ', 1);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    write_element(&mut xml, "coverage", attributes, |xml| {
        write_element(xml, "sources", Vec::new(), |xml| {
            let folder = printable(&source_folder.to_string_lossy());
            xml.create_element("source").write_text_content(BytesText::new(&folder))?;
            Ok(())
        })?;
        write_element(xml, "packages", Vec::new(), |xml| {
            for (name, files) in files_by_package.iter().sorted_by_key(|(name, _)| *name) {
                write_package(xml, name, files, &checkout)?;
            }
            Ok(())
        })
    })?;
    writeln!(xml.into_inner())
}

fn write_package(
    xml: &mut XmlWriter,
    name: &str,
    files: &[&FileCounts],
    checkout: &Checkout,
) -> io::Result<()> {
    let attributes = CoberturaSummary::from_files(files).append_to(vec![("name", printable(name))]);
    write_element(xml, "package", attributes, |xml| {
        write_element(xml, "classes", Vec::new(), |xml| {
            for file in files {
                write_class(xml, file, checkout)?;
            }
            Ok(())
        })
    })
}

fn write_class(xml: &mut XmlWriter, file: &FileCounts, checkout: &Checkout) -> io::Result<()> {
    let names =
        vec![("name", printable(file.name)), ("filename", printable(&checkout.in_repository(file.name)))];
    write_element(xml, "class", CoberturaSummary::from_files(&[file]).append_to(names), |xml| {
        write_element(xml, "methods", Vec::new(), |xml| {
            for counts in &file.functions {
                write_method(xml, counts)?;
            }
            Ok(())
        })?;
        write_lines(xml, &file.lines, file.branches())
    })
}

fn write_method(xml: &mut XmlWriter, counts: &FunctionCounts) -> io::Result<()> {
    let names = vec![("name", printable(&counts.function.key)), ("signature", String::new())];
    let attributes = CoberturaSummary::from_function(counts).append_to(names);
    write_element(xml, "method", attributes, |xml| write_lines(xml, &counts.lines, counts.branches()))
}

fn write_lines<'a>(
    xml: &mut XmlWriter,
    lines: &LineCounts,
    branches: impl Iterator<Item = &'a BranchCount>,
) -> io::Result<()> {
    let branches = branches.map(|branch| (branch.line, branch.count)).into_group_map();
    write_element(xml, "lines", Vec::new(), |xml| {
        for (line, hits) in lines {
            let conditions = branches.get(line).map(|counts| {
                let HitRatio { hit, found } = HitRatio::from_counts(counts.iter().copied());
                format!("{}% ({hit}/{found})", 100 * hit / found)
            });
            xml.create_element("line")
                .with_attribute(("number", line.to_string().as_str()))
                .with_attribute(("hits", hits.to_string().as_str()))
                .with_attribute(("branch", conditions.is_some().to_string().as_str()))
                .with_attributes(conditions.as_deref().map(|share| ("condition-coverage", share)))
                .write_empty()?;
        }
        Ok(())
    })
}

fn write_element<'a>(
    xml: &mut XmlWriter<'a>,
    name: &'static str,
    attributes: XmlAttributes,
    content: impl FnOnce(&mut XmlWriter<'a>) -> io::Result<()>,
) -> io::Result<()> {
    let attributes = attributes.iter().map(|(name, value)| (*name, value.as_str()));
    xml.create_element(name).with_attributes(attributes).write_inner_content(content)?;
    Ok(())
}

impl CoberturaSummary {
    fn from_files(files: &[&FileCounts]) -> Self {
        let branches = files.iter().flat_map(|file| file.branches());
        CoberturaSummary {
            lines: HitRatio::from_counts(files.iter().flat_map(|file| file.lines.values().copied())),
            branches: HitRatio::from_counts(branches.map(|branch| branch.count)),
            complexity: files.iter().flat_map(|file| &file.functions).map(|counts| counts.complexity).sum(),
        }
    }

    fn from_function(counts: &FunctionCounts) -> Self {
        CoberturaSummary {
            lines: HitRatio::from_counts(counts.lines.values().copied()),
            branches: HitRatio::from_counts(counts.branches().map(|branch| branch.count)),
            complexity: counts.complexity,
        }
    }

    /// Returns the given attributes, followed by the summary's own.
    fn append_to(&self, mut attributes: XmlAttributes) -> XmlAttributes {
        attributes.push(("line-rate", format_rate(self.lines)));
        attributes.push(("branch-rate", format_rate(self.branches)));
        attributes.push(("complexity", self.complexity.to_string()));
        attributes
    }
}

fn format_rate(HitRatio { hit, found }: HitRatio) -> String {
    let rate = if found == 0 { 1.0 } else { hit as f64 / found as f64 };
    format!("{rate:.4}")
}
