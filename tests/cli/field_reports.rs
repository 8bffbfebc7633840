//! field_reports
