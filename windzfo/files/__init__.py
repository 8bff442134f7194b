"""One table reader, one YAML reader, and the importers and exporters built on them."""
