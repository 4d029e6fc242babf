"""Who gets in: tokens, sessions, OpenID Connect, and the role that opens each route."""
