"""What animals look like: species to mesh, skin and spine."""
