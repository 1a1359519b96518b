"""From the wire format to engine objects, with every refusal."""
