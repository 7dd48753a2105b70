"""Members with free complex poles: least-squares Padé approximants that are weighted by the noise."""
