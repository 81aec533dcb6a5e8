"""The file formats, with a module for each, which write a grid or a document."""
