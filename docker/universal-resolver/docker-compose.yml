# Merge this into the Universal Resolver's docker-compose.yml, or name it in a second -f.
services:
  didresolver:
    image: didresolver
    pull_policy: never # It is built from docker/Dockerfile, and published nowhere.
    environment:
      DIDRESOLVER_ADMIN_TOKEN: ${uniresolver_driver_didresolver_admin_token}
      DIDRESOLVER_DATABASE_URL: ${uniresolver_driver_didresolver_database_url}
      DIDRESOLVER_ION_BITCOIN_URL: ${uniresolver_driver_didresolver_ion_bitcoin_url}
      DIDRESOLVER_ION_UPSTREAM_URL: ${uniresolver_driver_didresolver_ion_upstream_url}
      DIDRESOLVER_ION_TEST_BITCOIN_URL: ${uniresolver_driver_didresolver_ion_test_bitcoin_url}
      DIDRESOLVER_ION_TEST_UPSTREAM_URL: ${uniresolver_driver_didresolver_ion_test_upstream_url}
      DIDRESOLVER_SIDETREE_BITCOIN_URL: ${uniresolver_driver_didresolver_sidetree_bitcoin_url}
      DIDRESOLVER_SIDETREE_UPSTREAM_URL: ${uniresolver_driver_didresolver_sidetree_upstream_url}
      DIDRESOLVER_IPFS_API_URL: ${uniresolver_driver_didresolver_ipfs_api_url}
      DIDRESOLVER_IPFS_GATEWAY_URL: ${uniresolver_driver_didresolver_ipfs_gateway_url}
      DIDRESOLVER_FACTOM_MAINNET_URL: ${uniresolver_driver_didresolver_factom_mainnet_url}
      DIDRESOLVER_FACTOM_TESTNET_URL: ${uniresolver_driver_didresolver_factom_testnet_url}
    volumes: ["didresolver:/data"]
    restart: unless-stopped

volumes:
  didresolver:
