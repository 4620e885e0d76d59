"""Where scans come from: meshes and locators in the scene, files and arrays. Each gives a Take."""
