//! The E1 line: G.704 framing, HDLC and pseudowire packets.
