const siteBuilt = {{ built|tojson }};
