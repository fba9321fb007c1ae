"""The insurer's own tables: its books, assets, lives and scenarios."""
