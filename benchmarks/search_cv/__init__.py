"""``ROISearchCV`` against other searches, by the test loss of the model that each one keeps."""
