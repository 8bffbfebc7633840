//! A flow graph as Mermaid, PlantUML or DOT.
