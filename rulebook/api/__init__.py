"""What `rulebook` exports. Importing it loads no numerical library: those come with the first use of data."""
