"""What every other part stands on: meshes, transforms, units, errors, jobs, the container file and the cache."""
